.PHONY: check-udp

check-udp: udp ## test it, with a Redis of its own on loopback
	$(call need,redis-server python3)
	@MOBCACHE_BUILD=$(abspath $(BUILD)) python3 -B -m unittest discover -s tests/udp -p '*_live.py'
