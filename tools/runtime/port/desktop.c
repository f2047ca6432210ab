// The port on a POSIX desktop: micropython SCRIPT LIBRARY HEAP_BYTES
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "platform.h"
#include "py/cstack.h"
#include "py/mperrno.h"

#define STACK_BYTES (80000)

static int outcome(long result) {
    return result >= 0 ? result : errno == EAGAIN ? -MP_EAGAIN : -errno;
}

int platform_open(const char *path, int flags) {
    int access = !(flags & OPEN_WRITE) ? O_RDONLY : flags & OPEN_READ ? O_RDWR : O_WRONLY;
    int creation = flags & OPEN_TRUNCATE ? O_CREAT | O_TRUNC : flags & OPEN_APPEND ? O_CREAT | O_APPEND : 0;
    return outcome(open(path, access | creation, 0666));
}

int platform_read(int descriptor, void *buffer, size_t size) {
    return outcome(read(descriptor, buffer, size));
}

int platform_write(int descriptor, const void *buffer, size_t size) {
    return outcome(write(descriptor, buffer, size));
}

int platform_seek(int descriptor, int offset, int whence) {
    return outcome(lseek(descriptor, offset, whence));
}

int platform_close(int descriptor) {
    return outcome(close(descriptor));
}

int platform_stat(const char *path, entry_t *entry) {
    struct stat found;
    if (stat(path, &found)) {
        return -errno;
    }
    *entry = (entry_t){S_ISDIR(found.st_mode), found.st_size};
    return 0;
}

int platform_space(const char *path, space_t *space) {
    struct statvfs found;
    if (statvfs(path, &found)) {
        return -errno;
    }
    *space = (space_t){found.f_frsize, MIN(found.f_blocks, UINT32_MAX), MIN(found.f_bavail, UINT32_MAX)};
    return 0;
}

int platform_list(const char *path, char *names, size_t size) {
    DIR *folder = opendir(path);
    if (!folder) {
        return -errno;
    }
    size_t needed = 0;
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, "..")) {
            size_t length = strlen(entry->d_name) + 1;
            if (needed + length <= size) {
                memcpy(names + needed, entry->d_name, length);
            }
            needed += length;
        }
    }
    closedir(folder);
    return needed;
}

int platform_mkdir(const char *path) {
    return outcome(mkdir(path, 0777));
}

int platform_remove(const char *path) {
    return outcome(unlink(path));
}

int platform_rename(const char *from, const char *to) {
    return outcome(rename(from, to));
}

uint64_t platform_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * UINT64_C(1000000) + now.tv_nsec / 1000;
}

void platform_sleep(uint32_t microseconds) {
    usleep(microseconds);
}

int main(int count, char **arguments) {
    if (count != 4) {
        fputs("usage: micropython SCRIPT LIBRARY HEAP_BYTES\n", stderr);
        return 2;
    }
    // As on an RP2040, viper's machine code lives in the heap and counts against it.
    int protection = PROT_READ | PROT_WRITE | (MICROPY_EMIT_NATIVE ? PROT_EXEC : 0);
    size_t heap_size = strtoul(arguments[3], NULL, 10);
    char *heap = mmap(NULL, heap_size, protection, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (heap == MAP_FAILED) {
        perror("no memory for the heap");
        return 2;
    }
    mp_cstack_init_with_sp_here(STACK_BYTES);
    return interpret(arguments[1], arguments[2], heap, heap_size);
}
