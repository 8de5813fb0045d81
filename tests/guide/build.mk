.PHONY: check-guide

check-guide: guide ## follow doc/guide.md with its two programs
	$(call need,python3)
	@MOBCACHE_BUILD="$(abspath $(BUILD))" python3 -B -m unittest tests/guide/guide_live.py
