/* Keeps the library and the database's objects at one version. */
#ifndef INSTRUCTION_VERSION_H
#define INSTRUCTION_VERSION_H

extern void version_init(void);
extern void fail_update_due(void);

#endif
