# MicroPython with a board's single-precision floats. This folder is copied to ports/undula in
# MicroPython's source and built there: `make TARGET=desktop` or `make TARGET=rp2040`.
TARGET ?= desktop
BUILD = build-$(TARGET)

ifeq ($(TARGET),rp2040)
CROSS_COMPILE = arm-none-eabi-
MACHINE = -mthumb -mcpu=cortex-m0plus
OPTIMISE = -Os -ffunction-sections -fdata-sections
LINK = -nostartfiles -T rp2040.ld --specs=nano.specs --specs=nosys.specs -Wl,--gc-sections
LINK += $(foreach name,idiv idivmod uidiv uidivmod,-Wl,--wrap=__aeabi_$(name))
else
OPTIMISE = -O1
endif

include ../../py/mkenv.mk
include $(TOP)/py/py.mk

# The official rp2 port builds its interpreter loop at -O2 and the rest at -Os.
CSUPEROPT = -O2
# No fused multiply-add: every operation must round to 32 bits, as on a board.
CFLAGS += $(MACHINE) $(OPTIMISE) -std=gnu99 -Werror=implicit -DNDEBUG -ffp-contract=off -I. -I$(TOP) -I$(BUILD)

MODULES = interpreter.c files.c modos.c modbinascii.c modframebuf.c modtime.c
SRC_C = $(MODULES) $(TARGET).c shared/runtime/gchelper_generic.c
SRC_QSTR += $(MODULES)
OBJ = $(PY_CORE_O) $(addprefix $(BUILD)/,$(SRC_C:.c=.o))

all: $(BUILD)/micropython

$(BUILD)/micropython: $(OBJ)
	$(Q)$(CC) $(MACHINE) $(LINK) -o $@ $^ -lm

include $(TOP)/py/mkrules.mk
