"""Run the command in a new network namespace, whose loopback starts out down."""

import fcntl
import socket
import struct

from inferopt.cli.main import main

SET_INTERFACE_FLAGS, UP = 0x8914, 1

with socket.socket() as handle:
    fcntl.ioctl(handle, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
main()
