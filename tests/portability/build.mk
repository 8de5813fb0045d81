PORTABLE_SUITES := $(basename $(sort $(wildcard $(patsubst %,tests/%/*_test.c, \
	wire report snapshot client server reconnect bounds)))) tests/faults/campaign_test
PORTABILITY := $(addprefix check-,big-endian short-enums windows macos headers amalgamation avr)

.PHONY: check-portability $(PORTABILITY) run-portable-suites

check-portability: $(PORTABILITY) ## test on other targets and compilers

# Builds the suites anew in $(BUILD)/$(1), against the stand-in for Check, and runs them.
portable_suites = @$(MAKE) -s run-portable-suites BUILD=$(BUILD)/$(1) CPPFLAGS= \
	CHECK_CFLAGS=-Itests/portability CHECK_LIBS= COMMAND_PARTS=

run-portable-suites: $(addprefix $(BUILD)/,$(PORTABLE_SUITES))
	for suite in $^; do $(EMULATOR) $$suite || exit; done

# -Os, so that the library's small variants are tested too.
check-big-endian:
	$(call need,gcc-powerpc-linux-gnu libc6-dev-powerpc-cross qemu-user)
	+$(call portable_suites,powerpc) CC=powerpc-linux-gnu-gcc AR=powerpc-linux-gnu-ar \
		CFLAGS=-Os LDFLAGS=-static EMULATOR=qemu-ppc

check-short-enums:
	+$(call portable_suites,short-enums) CFLAGS='-Og -fshort-enums'

check-windows: $(BUILD)/mobcache.dll
	@sh tests/portability/windows.sh $(WINDOWS_CC) $(BUILD)

check-macos:
	$(call need,clang lld llvm)
	sh tests/portability/macos.sh

check-headers: $(BUILD)/mobcache.h | arm-packages
	$(call need,g++ clang)
	@sh tests/portability/headers.sh $(HEADERS) $<

check-amalgamation: amalgamation | arm-packages
	$(call need,clang)
	@WARNINGS='$(WARNINGS) -Werror' sh tests/portability/amalgamation.sh $(BUILD)
