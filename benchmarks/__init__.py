"""The measurements that README.md in this folder lists. Run from a checkout; not shipped in the wheel."""
