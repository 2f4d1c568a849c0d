"""A script, run by root: `become.py WAY UID GID PROGRAM ARGUMENT...` gives up root and becomes the program.

It uses the standard library alone, and imports nothing once root is gone. accounts.py explains the ways.
"""

import ctypes
import os
import sys
from pathlib import Path

# From linux/capability.h, linux/prctl.h, linux/securebits.h and linux/sched.h.
CAPABILITIES = {"read_search": 2, "dac_override": 1}
CAPABILITY_VERSION_3 = 0x20080522
PR_SET_SECUREBITS, PR_SET_NO_NEW_PRIVS, PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE = 28, 38, 47, 2
SECBIT_NOROOT, SECBIT_NO_SETUID_FIXUP = 1, 4
CLONE_NEWUSER = 0x10000000


def _call(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")


def _prctl(*arguments: int) -> None:
    _call("prctl", *(ctypes.c_ulong(value) for value in (*arguments, 0, 0, 0, 0)[:5]))


def _switch(uid: int, gid: int) -> None:
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)


def _switch_keeping(capability: int, uid: int, gid: int) -> None:
    # Without NO_SETUID_FIXUP, access(2) ignores the capability, and PostgreSQL does not find itself.
    _prctl(PR_SET_SECUREBITS, SECBIT_NOROOT | SECBIT_NO_SETUID_FIXUP)
    _switch(uid, gid)
    bit = 1 << capability
    header = (ctypes.c_uint32 * 2)(CAPABILITY_VERSION_3, 0)
    _call("capset", header, (ctypes.c_uint32 * 6)(bit, bit, bit, 0, 0, 0))
    _prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, capability)
    _prctl(PR_SET_NO_NEW_PRIVS, 1)


def _enter_namespace(uid: int, gid: int) -> None:
    outer_gid = os.getegid()
    _call("unshare", CLONE_NEWUSER)
    Path("/proc/self/setgroups").write_bytes(b"deny")
    Path("/proc/self/uid_map").write_bytes(b"%d 0 1" % uid)
    Path("/proc/self/gid_map").write_bytes(b"%d %d 1" % (gid, outer_gid))


def main(way: str, uid: str, gid: str, *command: str) -> None:
    try:
        if way == "plain":
            _switch(int(uid), int(gid))
        elif way == "namespace":
            _enter_namespace(int(uid), int(gid))
        else:
            _switch_keeping(CAPABILITIES[way], int(uid), int(gid))
        os.execv(command[0], command)
    except OSError as error:
        sys.exit(f"Cannot run {command[0]} as user {uid} ({way}): {error.strerror}")


if __name__ == "__main__":
    main(*sys.argv[1:])
