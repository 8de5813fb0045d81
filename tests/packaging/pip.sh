#!/bin/sh
# Usage: pip.sh PYTHON
# Installs the Python package in each way that pip offers, with no network and no library at hand.
. tests/packaging/common.sh
python=$1
# Only the packaging is on trial, so the library need not be optimised.
export CFLAGS=-O0 PIP_NO_INDEX=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
clone source
cp source/examples/ffi/hello.py .
"$python" -m venv --without-pip environment
pip() { "$python" -m pip --python "$scratch/environment/bin/python" "$@"; }

expect_own_library() {
    expect_hello environment/bin/python hello.py
    environment/bin/python -c 'import mobcache._library as loaded; print(loaded.library)' |
        grep -q "$scratch/$1.*bundled"
}

url=file://$(echo "$scratch/source" | sed 's/ /%20/g')
quietly pip install "git+$url#subdirectory=examples/ffi"
expect_own_library environment
cp environment/lib/*/site-packages/mobcache/libmobcache-bundled.so built.so
quietly pip uninstall --yes mobcache
echo "ok   pip: from a git URL"

sdist=$(PYTHONPATH=source/examples/ffi/build_backend "$python" -B -c \
    'import mobcache_build; print(mobcache_build.build_sdist("."))')
quietly pip wheel "$sdist"
# This checks each file against its recorded hash.
quietly "$python" -m wheel unpack --dest unpacked mobcache-*-py3-none-linux_*.whl
grep -qx 'License-Expression: MIT' unpacked/*/*.dist-info/METADATA
cmp source/COPYING unpacked/*/*.dist-info/licenses/COPYING
(export CC=no-compiler && quietly pip install mobcache-*.whl)
expect_own_library environment
quietly pip uninstall --yes mobcache
echo "ok   pip: from a wheel, itself built from a source distribution"

export CC=no-compiler
if pip install source/examples/ffi >log 2>&1; then fail "pip installed with no compiler"; fi
grep -q 'No C compiler.*library=system' log
quietly pip wheel --config-settings library=system source/examples/ffi
[ -f mobcache-*-py3-none-any.whl ]
quietly pip install --config-settings library="$scratch/built.so" --editable source/examples/ffi
expect_own_library source
echo "ok   pip: with no compiler, without the library, and editable"
