"""A Muse, through one of the bridges that publish it on Lab Streaming Layer."""
