/* Preloaded by tests, this makes a local disk behave like a cluster's on a bad day.
 *
 * FAULT_PATH   only files whose path contains this are affected
 * FAULT_LOCKS  the errno of every flock and fcntl lock; 0 grants them all, as another node would
 * FAULT_NFS    if set, the file system says that it is NFS
 * FAULT_CALLS  the kinds of call that go wrong, of: open read write sync close name
 * FAULT_ERRNO  their errno (default EIO); 0 drops a write and reports success, -1 is kill -9
 * FAULT_AFTER  how many of them succeed first
 * FAULT_FROM   none of them counts until a file whose path contains this is written to
 * FAULT_ONCE   if set, the later ones succeed again
 * FAULT_COUNT  if set, they are only logged
 * FAULT_RANK, FAULT_HOST  only on this rank, or this host
 * FAULT_LOG    a file that gets a line for each fault and each start of MPI
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

static long number(const char *name, long otherwise) {
    return getenv(name) ? atol(getenv(name)) : otherwise;
}

static void note(const char *what, const char *detail) {
    if (!getenv("FAULT_LOG")) return;
    char line[PATH_MAX + 64];
    int length = snprintf(line, sizeof line, "%s %s\n", what, detail);
    long log = syscall(SYS_openat, AT_FDCWD, getenv("FAULT_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0644);
    syscall(SYS_write, log, line, length);
    syscall(SYS_close, log);
}

static const char *path_of(int descriptor) {
    static _Thread_local char path[PATH_MAX];
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    int saved = errno;
    ssize_t length = readlink(link, path, sizeof path - 1);
    path[length > 0 ? length : 0] = 0;
    errno = saved;
    return path;
}

static int affected(const char *path) {
    return getenv("FAULT_PATH") && strstr(path, getenv("FAULT_PATH"));
}

static int is_victim(void) {
    char host[256];
    gethostname(host, sizeof host);
    long rank = number("OMPI_COMM_WORLD_RANK", number("PMI_RANK", 0));
    return number("FAULT_RANK", rank) == rank && (!getenv("FAULT_HOST") || !strcmp(host, getenv("FAULT_HOST")));
}

/* Sets errno if the call is to go wrong. */
static int fails(const char *kind, const char *path) {
    static atomic_long seen, begun;
    const char *kinds = getenv("FAULT_CALLS"), *from = getenv("FAULT_FROM");
    if (!kinds || !strstr(kinds, kind) || !affected(path) || !is_victim()) return 0;
    if (!from || (!strcmp(kind, "write") && strstr(path, from))) begun = 1;
    if (!begun) return 0;
    long beyond = seen++ - number("FAULT_AFTER", 0);
    if (beyond < 0 || (beyond > 0 && getenv("FAULT_ONCE"))) return 0;
    note(kind, path);
    if (getenv("FAULT_COUNT")) return 0;
    if (number("FAULT_ERRNO", EIO) < 0) raise(SIGKILL);
    errno = number("FAULT_ERRNO", EIO);
    return 1;
}

static int lock_is_faked(int descriptor) {
    if (!getenv("FAULT_LOCKS") || !affected(path_of(descriptor))) return 0;
    note("lock", path_of(descriptor));
    errno = number("FAULT_LOCKS", 0);
    return 1;
}

int flock(int descriptor, int operation) {
    return lock_is_faked(descriptor) ? -(errno != 0) : REAL(flock)(descriptor, operation);
}

#define FCNTL(name)                                                                     \
    int name(int descriptor, int command, ...) {                                        \
        va_list rest;                                                                   \
        va_start(rest, command);                                                        \
        void *argument = va_arg(rest, void *);                                          \
        va_end(rest);                                                                   \
        int locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK \
                    || command == F_OFD_SETLKW;                                         \
        if (locks && lock_is_faked(descriptor)) return -(errno != 0);                   \
        return REAL(name)(descriptor, command, argument);                               \
    }
FCNTL(fcntl)
FCNTL(fcntl64)

#define OPEN(name)                                                    \
    int name(const char *path, int flags, ...) {                      \
        va_list rest;                                                 \
        va_start(rest, flags);                                        \
        int mode = va_arg(rest, int);                                 \
        va_end(rest);                                                 \
        return fails("open", path) ? -1 : REAL(name)(path, flags, mode); \
    }
OPEN(open)
OPEN(open64)

#define CALL(kind, type, name, parameters, arguments, success)                \
    type name parameters {                                                    \
        if (fails(kind, path_of(file))) return errno ? -1 : (type)(success); \
        return REAL(name) arguments;                                          \
    }
CALL("read", ssize_t, read, (int file, void *to, size_t size), (file, to, size), 0)
CALL("read", ssize_t, pread, (int file, void *to, size_t size, off_t at), (file, to, size, at), 0)
CALL("read", ssize_t, pread64, (int file, void *to, size_t size, off_t at), (file, to, size, at), 0)
CALL("write", ssize_t, write, (int file, const void *from, size_t size), (file, from, size), size)
CALL("write", ssize_t, pwrite, (int file, const void *from, size_t size, off_t at), (file, from, size, at), size)
CALL("write", ssize_t, pwrite64, (int file, const void *from, size_t size, off_t at), (file, from, size, at), size)
CALL("write", ssize_t, pwritev, (int file, const struct iovec *parts, int count, off_t at),
     (file, parts, count, at), parts->iov_len)
CALL("sync", int, fsync, (int file), (file), 0)
CALL("sync", int, fdatasync, (int file), (file), 0)
CALL("close", int, close, (int file), (file), 0)

int rename(const char *from, const char *to) { return fails("name", from) ? -1 : REAL(rename)(from, to); }
int unlink(const char *path) { return fails("name", path) ? -1 : REAL(unlink)(path); }

int statfs(const char *path, struct statfs *facts) {
    int result = REAL(statfs)(path, facts);
    if (!result && getenv("FAULT_NFS") && affected(path)) facts->f_type = NFS_SUPER_MAGIC;
    return result;
}

int fstatfs(int file, struct statfs *facts) {
    int result = REAL(fstatfs)(file, facts);
    if (!result && getenv("FAULT_NFS") && affected(path_of(file))) facts->f_type = NFS_SUPER_MAGIC;
    return result;
}

int MPI_Init(int *count, char ***words) {
    note("MPI", "single");
    return REAL(MPI_Init)(count, words);
}

/* Open MPI and MPICH number the levels alike. */
int MPI_Init_thread(int *count, char ***words, int level, int *provided) {
    note("MPI", (const char *[]){"single", "funneled", "serialized", "multiple"}[level]);
    return REAL(MPI_Init_thread)(count, words, level, provided);
}
