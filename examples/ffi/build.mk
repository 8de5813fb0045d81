# Debian's own interpreter, which sees Debian's pip.
FFI_PYTHON ?= /usr/bin/python3
FFI_SITE := $(BUILD)/ffi/site
PIP = PYTHONDONTWRITEBYTECODE=1 PIP_ROOT_USER_ACTION=ignore $(FFI_PYTHON) -m pip --quiet
# The package takes the library that make has built, and so compiles nothing.
PIP_PACKAGE = --no-index --no-cache-dir \
	--config-settings library=$(call quote,$(abspath $(SHARED))) ./examples/ffi

.PHONY: ffi wheel

ffi: $(SHARED) ## the Python package, installed in build/ffi/site
	$(call need,python3 python3-pip)
	rm -rf $(FFI_SITE)
	$(PIP) install --target $(FFI_SITE) $(PIP_PACKAGE)

wheel: $(SHARED) ## the Python package as a wheel, with the library inside
	$(call need,python3 python3-pip)
	$(PIP) wheel --wheel-dir $(BUILD) $(PIP_PACKAGE)
	echo "Wrote" $(BUILD)/mobcache-$(VERSION)-*.whl
