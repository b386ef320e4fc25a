# Links the objects themselves. Verilator's own rule goes through its `ar`, which may not be the
# compiler's, and then cannot index objects that are optimized at link time.
include Vtop.mk

harness: $(VK_USER_OBJS) $(VK_GLOBAL_OBJS) $(VK_OBJS)
	$(LINK) $(LDFLAGS) $^ $(LDLIBS) -o $@

verilated.o: CPPFLAGS += -include ../hooks.h
