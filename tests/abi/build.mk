ABI_BUILD := $(BUILD)/abi
ABI_SHARED := $(ABI_BUILD)/libmobcache.so.$(VERSION)
ABI_BASELINE := tests/abi/libmobcache.abi
ABI_DUMP := abidw --no-corpus-path --no-comp-dir-path --no-show-locs --no-elf-needed \
	--no-architecture --type-id-style hash --headers-dir include/mobcache --drop-private-types \
	--exported-interfaces-only --suppressions tests/abi/opaque.abignore

.PHONY: abi-library abi-baseline check-abi

abi-library:
	$(call need,abigail-tools)
	@$(MAKE) -s BUILD=$(ABI_BUILD) CC=gcc CFLAGS='-O0 -g' $(ABI_SHARED)
	$(ABI_DUMP) $(ABI_SHARED) --out-file $(ABI_BUILD)/current.abi

abi-baseline: abi-library ## record the ABI as it is, after adding to it
	cp $(ABI_BUILD)/current.abi $(ABI_BASELINE)

check-abi: abi-library ## compare the ABI with the baseline; check exports and imports
	abidiff $(ABI_BASELINE) $(ABI_BUILD)/current.abi
	gcc -std=c11 -O2 -ffreestanding -fno-pic -fno-stack-protector -nostdlib -r -Iinclude -Ilib \
		$(CORE_SOURCES) -o $(ABI_BUILD)/core.o
	@sh tests/abi/symbols.sh $(ABI_SHARED) $(ABI_BUILD)/core.o
	for headers in -UTODAYS_HEADERS -DTODAYS_HEADERS; do \
		gcc -std=c99 -Wall -Wextra -Werror -Iinclude $$headers tests/abi/caller.c $(ABI_SHARED) \
			-o $(ABI_BUILD)/caller && LD_LIBRARY_PATH=$(ABI_BUILD) $(ABI_BUILD)/caller || exit 1; \
	done
