// Verilator's library is compiled after this, so that what the design says comes to messages.h.
#pragma once

#define VL_USER_FINISH
#define VL_USER_STOP
#define VL_USER_FATAL
#define VL_USER_WARN
#define VL_PRINTF design_prints

int design_prints(const char* format, ...);
