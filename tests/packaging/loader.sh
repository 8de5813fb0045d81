#!/bin/sh
# After a plain `make install` as root, a program starts. A mount namespace gives the test its own
# /usr/local and loader cache, so the machine's stay as they are.
if [ "${1-}" != inside ]; then
    if unshare --map-root-user --mount true 2>/dev/null; then
        exec unshare --map-root-user --mount sh "$0" inside
    fi
    echo "skip a plain make install: this machine allows no mount namespace"
    exit 0
fi
. tests/packaging/common.sh

mkdir etc
cp -R /etc/ld.so.conf* /etc/alternatives etc
mount --bind etc /etc
mount -t tmpfs none /usr/local
mount -t tmpfs none /var/cache

quietly make -C "$checkout" install
if grep LD_LIBRARY_PATH log; then fail "make install gave needless advice"; fi
cc "$checkout/examples/hello.c" $(pkg-config --cflags --libs mobcache) -o hello
expect_hello ./hello
quietly make -C "$checkout" uninstall
if grep -q libmobcache /etc/ld.so.cache; then fail "the loader's cache still lists it"; fi
echo "ok   after a plain make install, hello starts"
