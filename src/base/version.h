/* Keeps the library and the database's objects at one version. */
#ifndef INSTRUCTION_VERSION_H
#define INSTRUCTION_VERSION_H

/* checked_version() in SQL compares this setting with the database's version. */
extern void version_init(void);

extern void fail_update_due(void);

#endif
