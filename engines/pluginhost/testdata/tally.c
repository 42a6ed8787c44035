// TallyBox, a plugin with the TypeBox ABI.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BIRTH, INC, ECHO, LIVE, SHOUT, CRASH, REFUSE };
static int64_t counts[1 << 16], live;
static uint32_t last;

static int32_t reply(const void *data, size_t size, uint8_t *out, size_t *len) {
    memcpy(out, data, *len = size);
    return 0;
}

static int32_t number(int64_t n, uint8_t *out, size_t *len) {
    uint8_t list[16] = {1, 0, 1, 0, 3, 0, 8, 0};
    memcpy(list + 8, &n, 8);
    return reply(list, sizeof list, out, len);
}

static int32_t invoke(uint32_t id, uint32_t method, const uint8_t *args, size_t size, uint8_t *out, size_t *len) {
    switch (method) {
    case BIRTH: return live++, last++, reply(&last, 4, out, len);
    case UINT32_MAX: return number(--live, out, len);
    case INC: return number(++counts[id], out, len);
    case ECHO: return reply(args, size, out, len);
    case LIVE: return number(live, out, len);
    case SHOUT: return puts("from the plugin"), fflush(stdout), number(7, out, len);
    case CRASH: _Exit(9);
    }
    return -5;
}

const struct {
    uint32_t tag;
    uint16_t version, size;
    const void *name, *resolve, *invoke_id;
    uint64_t capabilities;
} nyash_typebox_TallyBox = {0x54594258, 1, 40, "TallyBox", NULL, invoke, 0};
