/* Accepts or refuses a payload, and finds values in it. */
#ifndef INSTRUCTION_PAYLOAD_H
#define INSTRUCTION_PAYLOAD_H

#include "base/json_read.h"

extern Json payload_checked(Json payload);
extern Json payload_arg(FunctionCallInfo fcinfo, int arg);
extern Json payload_member(Json container, Text key, Text path);
extern Json payload_at(Json payload, Text path);
extern bool looks_encoded(Json value);
extern void payload_refuse_encoded(Json value, Text path);
extern void payload_refuse_conflict(Json first, Json second, Text path);
extern void payload_fail(int sqlstate, Text path, const char *hint, const char *problem);
extern Text position_key(int position, char *buffer);

#define POSITION_KEY_SIZE 12

#endif
