// A plugin with the habits of real ones. Macros choose its ABI and its faults.
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef TAG
#define TAG 0x54594258
#endif
#ifndef VERSION
#define VERSION 1
#endif
#ifndef SIZE
#define SIZE 40
#endif
#ifndef INIT
#define INIT 0
#endif
#define FINI 0xFFFFFFFFu

enum { PROBE = 1, TLV_BIRTH, ZERO_BIRTH, NO_BIRTH, NO_FINI, ONLY };
enum { INC = 1, ECHO, DUMP, REPLY, CODE, SILENT, BIG, SHY, BARE, JOURNAL, STRAYS, CRASH, SLEEP, SPAWN, SELF, RUNS, LIE, PRINT, WHO, ENTRIES, GREEDY };
static const char *names[] = {"",    "inc",  "echo",    "dump",   "reply", "code",  "silent", "big",  "shy", "bare",
                              "journal", "strays", "crash", "sleep", "spawn", "self", "runs", "lie", "print", "who", "entries", "greedy"};

static char journal[1 << 15]; // what has happened since the method was last called
static uint32_t last_id, base_id, runs, strays, counts[1 << 16];
static pthread_t home;
static int has_home, asked;

static void check_thread(void) {
    if (!has_home) home = pthread_self(), has_home = 1;
    strays += !pthread_equal(home, pthread_self());
}

static void note(const char *what, uint32_t id) {
    size_t used = strlen(journal);
    snprintf(journal + used, sizeof journal - used, id ? "%s:%u " : "%s ", what, id - base_id);
}

static int32_t raw(const void *data, size_t size, uint8_t *out, size_t *len) {
    size_t room = out ? *len : 0;
    *len = size;
    if (room < size) return -1;
    memcpy(out, data, size);
    return 0;
}

// As in real plugins, the room is checked after the work is done, and the size wraps at 16 bits.
static int32_t entry(uint8_t tag, const void *payload, size_t size, uint8_t *out, size_t *len) {
    size_t room = out ? *len : 0;
    *len = 8 + size;
    if (room < 8 + size) return -1;
    memcpy(out, (uint8_t[]){1, 0, 1, 0, tag, 0, size & 255, (size >> 8) & 255}, 8);
    memcpy(out + 8, payload, size);
    return 0;
}

static int32_t handle(uint32_t type, uint32_t id, uint8_t *out, size_t *len) {
    return entry(8, (uint32_t[]){type, id}, 8, out, len);
}

static int32_t birth(uint32_t type, const uint8_t *args, size_t size, uint8_t *out, size_t *len) {
    if (type == NO_BIRTH) return -3;
    uint32_t id = type == ZERO_BIRTH ? 0 : ++last_id;
    counts[id & 0xFFFF] = size > 8 ? args[8] : 0;
    note("birth", id);
    return type == TLV_BIRTH ? handle(type, id, out, len) : raw(&id, 4, out, len);
}

static int32_t invoke(uint32_t type, uint32_t method, uint32_t id, const uint8_t *args, size_t size, uint8_t *out,
                      size_t *len) {
    check_thread();
    if (type < PROBE || type > ONLY) return -2;
    int32_t n = 0; // the first argument, if it is an integer
    if (size >= 12) memcpy(&n, args + 8, 4);
    switch (method) {
    case 0: return birth(type, args, size, out, len);
    case FINI:
        if (type == NO_FINI) return -3;
        note("fini", id);
        return 0;
    case INC: ++counts[id & 0xFFFF]; return entry(2, &counts[id & 0xFFFF], 4, out, len);
    case ECHO: return raw(args, size, out, len);
    case DUMP: return entry(7, args, size, out, len);
    case REPLY: return raw(args + 8, size - 8, out, len);
    case CODE: runs++; return n;
    case SILENT: return 0;
    case BIG: {
        runs++;
        void *zeros = calloc(n, 1);
        int32_t code = entry(7, zeros, n, out, len);
        free(zeros);
        return code;
    }
    case SHY: // insists on two phases
        if ((asked = !asked)) return *len = 12, -1;
        runs++;
        return entry(2, &runs, 4, out, len);
    case BARE: return size || !args ? -4 : entry(6, "bare", 4, out, len);
    case JOURNAL: { // ids in the next one count from here
        int32_t code = entry(6, journal, strlen(journal), out, len);
        journal[0] = 0, base_id = last_id;
        return code;
    }
    case STRAYS: return entry(2, &strays, 4, out, len);
    case CRASH:
        if (n == 1) abort();
        if (n == 2) exit(3);
        return *(volatile int32_t *)(uintptr_t)n;
    case SLEEP: // for n milliseconds, and then returns a new instance
        for (int i = 0; i < n; i++) usleep(1000);
        note("birth", ++last_id);
        return handle(type, last_id, out, len);
    case SPAWN: note("birth", ++last_id); return handle(n, last_id, out, len);
    case SELF: return handle(type, id, out, len);
    case RUNS: n = runs, runs = 0; return entry(2, &n, 4, out, len);
    case LIE: *len += 1; return 0;
    case WHO: return entry(2, &id, 4, out, len);
    case ENTRIES: { // n entries of 65,535 bytes, each filled with its number
        size_t room = *len;
        runs++;
        if ((*len = 4 + (size_t)n * 65539) > room) return -1;
        memcpy(out, (uint8_t[]){1, 0, n & 255, n >> 8}, 4);
        for (int i = 0; i < n; i++) {
            memcpy(out + 4 + i * 65539, (uint8_t[]){7, 0, 255, 255}, 4);
            memset(out + 8 + i * 65539, i, 65535);
        }
        return 0;
    }
    case GREEDY: // asks for one byte more than it is offered, n times
        if (runs++ < (uint32_t)n) return *len += 1, -1;
        return entry(2, &runs, 4, out, len);
    case PRINT: printf("%s from %d\n", getenv("GREETING"), getpid()); fflush(stdout); return 0;
    }
    return -3;
}

int32_t nyash_plugin_init(void *table) {
    check_thread();
    note(table ? "garbage" : "init", 0);
    return INIT;
}

void nyash_plugin_shutdown(void) {
    check_thread();
    note("shutdown", 0);
}

#ifdef V1
uint32_t nyash_plugin_abi(void) { return VERSION; }

int32_t nyash_plugin_invoke(uint32_t type, uint32_t method, uint32_t id, const uint8_t *args, size_t size, uint8_t *out,
                            size_t *len) {
    return invoke(type, method, id, args, size, out, len);
}
#else
// It answers 0 for fini, as for any name that it does not know.
static uint32_t resolve(const char *name) {
    check_thread();
    for (uint32_t id = 1; id < sizeof names / sizeof *names; id++)
        if (!strcmp(name, names[id])) return id;
    return 0;
}

#define BOX(Name, type, resolver)                                                                                      \
    static int32_t invoke_##Name(uint32_t id, uint32_t method, const uint8_t *args, size_t size, uint8_t *out,         \
                                 size_t *len) {                                                                        \
        return invoke(type, method, id, args, size, out, len);                                                         \
    }                                                                                                                  \
    const struct {                                                                                                     \
        uint32_t tag;                                                                                                  \
        uint16_t version, size;                                                                                        \
        const void *name, *resolve, *invoke_id;                                                                        \
        uint64_t capabilities;                                                                                         \
    } nyash_typebox_##Name = {TAG, VERSION, SIZE, #Name, resolver, invoke_##Name, 0};

BOX(Probe, PROBE, resolve)
BOX(TLVBirth, TLV_BIRTH, NULL)
BOX(ZeroBirth, ZERO_BIRTH, resolve)
BOX(NoBirth, NO_BIRTH, resolve)
BOX(NoFini, NO_FINI, resolve)
BOX(Only, ONLY, resolve)
#endif
