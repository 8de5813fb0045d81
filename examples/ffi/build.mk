# Debian's own interpreter, which sees Debian's pip and setuptools.
FFI_PYTHON ?= /usr/bin/python3
FFI_SITE := $(BUILD)/ffi/site

.PHONY: ffi

# pip builds in the folder that it is given, so it gets a copy.
ffi: $(SHARED) ## the Python package, installed in build/ffi/site
	$(call need,python3 python3-pip python3-setuptools python3-wheel)
	rm -rf $(BUILD)/ffi
	mkdir -p $(BUILD)/ffi/source
	cp -R examples/ffi/pyproject.toml examples/ffi/mobcache COPYING $(BUILD)/ffi/source
	$(FFI_PYTHON) -m pip install --quiet --no-build-isolation --no-index --no-cache-dir \
		--root-user-action=ignore --target $(FFI_SITE) $(abspath $(BUILD)/ffi/source)
