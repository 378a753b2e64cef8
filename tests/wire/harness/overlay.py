"""A throwaway copy of this machine's root, in which a package can really be installed."""

import contextlib
import subprocess

# All is mounted in a private namespace, and all that is written goes to a tmpfs. /run is empty, so
# that a maintainer script finds no systemd to talk to.
MOUNT_AND_HOLD = """
mount -t tmpfs tmpfs "$1"
cd "$1"
mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work overlay root
mount -t tmpfs tmpfs root/run
mount -t tmpfs tmpfs root/dev
for device in null urandom; do
    touch root/dev/$device
    mount --bind /dev/$device root/dev/$device
done
mount -t proc -o ro proc root/proc
mkdir -p "root$2"
mount --bind "$2" "root$2"
chroot root dpkg --status dpkg >/dev/null
echo ready
read -r _
"""


@contextlib.contextmanager
def throwaway_root(mount_point, shared):
    """Yields a launcher whose command runs there, or None if this user may not make one. Only the
    folder `shared` is the same inside and outside."""
    with subprocess.Popen(
            ["unshare", "--mount", "--propagation=private",
             "sh", "-ec", MOUNT_AND_HOLD, "-", mount_point, shared],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        if holder.stdout.readline() == "ready\n":
            yield ["nsenter", f"--target={holder.pid}", "--mount", "chroot", mount_point / "root"]
        else:
            yield None
