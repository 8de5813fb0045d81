.PHONY: check-ffi

check-ffi: ffi ## test the installed package, and the LuaJIT script
	$(call need,luajit mypy)
	@MOBCACHE_LIBRARY=$(abspath $(SHARED)) PYTHONPATH=$(abspath $(FFI_SITE)) CC='$(CC)' \
		$(FFI_PYTHON) -B -m unittest discover -s tests/ffi -p '*_ffi.py'
