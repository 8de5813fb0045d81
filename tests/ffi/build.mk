.PHONY: check-ffi

check-ffi: ffi ## test the installed package, and the LuaJIT script
	$(call need,luajit mypy)
	@MOBCACHE_LIBRARY=$(call quote,$(abspath $(SHARED))) CC='$(CC)' \
		PYTHONPATH=$(call quote,$(abspath $(FFI_SITE))) \
		$(FFI_PYTHON) -B -m unittest discover -s tests/ffi -p '*_ffi.py'
