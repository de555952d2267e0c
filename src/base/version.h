/* Keeps the library and the database's objects at one version. */
#ifndef INSTRUCTION_VERSION_H
#define INSTRUCTION_VERSION_H

/* checked_version() in SQL compares this setting with the database's version. */
extern void version_init(void);

/* Raises IN007 unless the database has the library's version, whose tables it could misread. */
extern void require_same_version(void);

#endif
