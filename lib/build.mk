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
