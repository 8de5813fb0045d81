# `make help` lists the targets. A folder under lib/, examples/, tests/ or doc/ brings its own
# rules in a build.mk; a `## text` after a target is its line in the help.

VERSION := $(shell sed -n 's/^.define MOBCACHE_VERSION "\(.*\)"/\1/p' include/mobcache/base.h)
SONAME := libmobcache.so.1

BUILD ?= build
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla $(if $(WERROR),-Werror)
COMPILE = $(CC) -std=c11 $(WARNINGS) -Iinclude $(LOCAL_FLAGS) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(CFLAGS) $(LDFLAGS)
HOSTED := -D_POSIX_C_SOURCE=200809L

# $(call need,PACKAGES) installs those Debian packages that are missing.
need = @sh .ci/install-packages $(1)
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

HEADERS := $(wildcard include/mobcache/*.h)
STATIC := $(BUILD)/libmobcache.a
SHARED := $(BUILD)/libmobcache.so.$(VERSION)
COMMAND := $(BUILD)/mobcache

.PHONY: all install uninstall clean help
.DELETE_ON_ERROR:
.SECONDARY:

# No rule shows its commands unless V=1. The first compilation says so, except under `make -s`.
ifneq ($(V),1)
ifeq ($(findstring s,$(firstword -$(MAKEFLAGS))),)
announce = $(eval announce :=)$(info Compiling into $(BUILD); V=1 shows the commands.)
endif
MAKEFLAGS += --no-print-directory
.SILENT:
endif

all: $(STATIC) $(SHARED) $(COMMAND) ## the libraries and the command

FIRST_RULES := lib/build.mk examples/mobcache/build.mk tests/build.mk doc/build.mk
include $(FIRST_RULES)
include $(filter-out $(FIRST_RULES),$(wildcard examples/*/build.mk tests/*/build.mk doc/*/build.mk))

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)$(announce)
	$(COMPILE) -MMD -MP -c $< -o $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

install: all ## copy them under DESTDIR and PREFIX
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" \
		"$(DESTDIR)$(INCLUDEDIR)/mobcache" "$(DESTDIR)$(MANDIR)/man1" "$(DESTDIR)$(MANDIR)/man3"
	install -m 644 doc/man/mobcache.1 "$(DESTDIR)$(MANDIR)/man1"
	install -m 644 doc/man/libmobcache.3 "$(DESTDIR)$(MANDIR)/man3"
	install -m 755 $(COMMAND) "$(DESTDIR)$(BINDIR)"
	install -m 644 $(HEADERS) "$(DESTDIR)$(INCLUDEDIR)/mobcache"
	install -m 644 $(STATIC) $(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(notdir $(SHARED)) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libmobcache.so"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' \
		-e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' mobcache.pc.in \
		>"$(DESTDIR)$(LIBDIR)/pkgconfig/mobcache.pc"

uninstall: ## remove what install copied
	rm -f "$(DESTDIR)$(BINDIR)/mobcache" "$(DESTDIR)$(LIBDIR)/pkgconfig/mobcache.pc" \
		"$(DESTDIR)$(MANDIR)/man1/mobcache.1" "$(DESTDIR)$(MANDIR)/man3/libmobcache.3"
	for file in libmobcache.a libmobcache.so $(SONAME) $(notdir $(SHARED)); do \
		rm -f "$(DESTDIR)$(LIBDIR)/$$file"; done
	rm -rf "$(DESTDIR)$(INCLUDEDIR)/mobcache"

clean: ## remove everything built
	rm -rf $(BUILD)

help:
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1|\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | \
		awk -F'|' '{ printf "  %-16s %s\n", $$1, $$2 }'
