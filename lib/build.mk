LIB_SOURCES := $(sort $(wildcard lib/*/*.c))
# Everything but the malloc conveniences, which a freestanding build leaves out.
CORE_SOURCES := $(filter-out lib/heap/%,$(LIB_SOURCES))
LIB_OBJECTS := $(call objects,$(LIB_SOURCES))

$(LIB_OBJECTS): LOCAL_FLAGS := -Ilib -DMOBCACHE_BUILDING -fPIC -fvisibility=hidden \
	-fno-semantic-interposition -ffunction-sections -fdata-sections

$(STATIC): $(LIB_OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(SHARED): $(LIB_OBJECTS) lib/mobcache.map
	$(LINK) -shared -Wl,-soname,$(SONAME) -Wl,--version-script=lib/mobcache.map \
		$(LIB_OBJECTS) -o $@
	ln -sf $(@F) $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $(BUILD)/libmobcache.so

.PHONY: amalgamation dll

$(BUILD)/mobcache.h: $(HEADERS) lib/amalgamate.awk
	@mkdir -p $(@D)
	awk -f lib/amalgamate.awk include/mobcache/mobcache.h >$@

$(BUILD)/mobcache.c: $(wildcard lib/*/*.[ch]) lib/amalgamate.awk
	@mkdir -p $(@D)
	@awk -v header=mobcache.h -f lib/amalgamate.awk $(LIB_SOURCES) >$@

amalgamation: $(BUILD)/mobcache.c $(BUILD)/mobcache.h ## the library as one source and one header

WINDOWS_CC ?= x86_64-w64-mingw32-gcc

$(BUILD)/mobcache.dll: $(BUILD)/mobcache.c $(BUILD)/mobcache.h
	$(call need,gcc-mingw-w64-x86-64)
	$(WINDOWS_CC) -std=c11 $(WARNINGS) -O2 -DMOBCACHE_BUILDING_DLL -shared $< \
		-Wl,--out-implib,$(BUILD)/libmobcache.dll.a -o $@

dll: $(BUILD)/mobcache.dll ## cross-build it for Windows
