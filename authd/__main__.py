from authd.cli import main

main()
