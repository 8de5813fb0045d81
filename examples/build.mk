COMMAND_SOURCES := $(sort $(wildcard examples/cli/*.c examples/sim/*.c examples/trace/*.c))
COMMAND_OBJECTS := $(call objects,$(COMMAND_SOURCES))
# The command without its main, for the tests.
COMMAND_PARTS := $(BUILD)/libcommand.a

$(COMMAND_OBJECTS): LOCAL_FLAGS := $(HOSTED) -Iexamples

$(COMMAND_PARTS): $(filter-out %/cli/main.o,$(COMMAND_OBJECTS))
	@mkdir -p $(@D)
	rm -f $@
	$(AR) qcs $@ $^

$(COMMAND): $(BUILD)/obj/examples/cli/main.o $(COMMAND_PARTS) $(STATIC)
	$(LINK) $^ -lm -o $@
