// An entry is a record with a serial number, whose slot holds a string that follows from it.

#include "firmware.h"

enum { ENTRIES_EACH = 128, ENTRIES = OWNERS * ENTRIES_EACH, PACKETS = 64 };

static const g1gc_type *record_type, *string_type, *table_type;
static g1gc_root table, history;
// What each entry should be. Only its owner writes one.
static uint32_t serials[ENTRIES], dice[OWNERS], packets;

static uint32_t roll(uint32_t owner) {
    dice[owner] = dice[owner] * 1664525 + 1013904223 + 2 * owner;
    return dice[owner] >> 8;
}

static size_t length_for(uint32_t serial) { return 8 + serial % 96; }

static g1gc_value get(g1gc_mutator *m, g1gc_root root) {
    g1gc_value object;
    OK(g1gc_root_get(m, root, &object));
    return object;
}

// Gives its first byte, having checked that the others count up from there.
static uint8_t check_run(g1gc_mutator *m, g1gc_value object, size_t *size) {
    g1gc_span span;
    OK(g1gc_bytes(m, object, &span));
    const uint8_t *bytes = span.start;
    for (size_t index = 0; index < span.size; index++) {
        configASSERT(bytes[index] == (uint8_t)(bytes[0] + index));
    }
    *size = span.size;
    return bytes[0];
}

// Gives the entry's serial number.
static uint32_t check_entry(g1gc_mutator *m, size_t index) {
    g1gc_value record, string;
    g1gc_span data;
    size_t length;
    OK(g1gc_load(m, get(m, table), index, &record));
    OK(g1gc_load(m, record, 0, &string));
    OK(g1gc_data(m, record, &data));
    uint32_t serial = *(uint32_t *)data.start;
    configASSERT(check_run(m, string, &length) == (uint8_t)serial && length == length_for(serial));
    return serial;
}

static void write_entry(g1gc_mutator *m, size_t index, uint32_t serial) {
    g1gc_value record, string;
    g1gc_span span;
    OK(g1gc_alloc(m, string_type, length_for(serial), &string));
    OK(g1gc_bytes(m, string, &span));
    for (size_t at = 0; at < span.size; at++) {
        ((uint8_t *)span.start)[at] = (uint8_t)(serial + at);
    }
    // The next allocation may move the string.
    OK(g1gc_push(m, string));
    OK(g1gc_alloc(m, record_type, 0, &record));
    OK(g1gc_pop(m, &string));
    OK(g1gc_data(m, record, &span));
    *(uint32_t *)span.start = serial;
    OK(g1gc_store(m, record, 0, string));
    OK(g1gc_store(m, get(m, table), index, record));
    serials[index] = serial;
}

static g1gc_root new_table(g1gc_mutator *m, size_t length) {
    g1gc_value object;
    g1gc_root root;
    OK(g1gc_alloc(m, table_type, length, &object));
    OK(g1gc_root_new(m, object, &root));
    return root;
}

void store_create(g1gc_mutator *m) {
    OK(g1gc_define_type(&(g1gc_layout){.data_size = sizeof(uint32_t), .slots = 1}, &record_type));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_BYTES}, &string_type));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_SLOTS}, &table_type));
    table = new_table(m, ENTRIES);
    history = new_table(m, PACKETS);
    for (size_t index = 0; index < ENTRIES; index++) {
        write_entry(m, index, roll(0));
    }
}

void store_update(g1gc_mutator *m, uint32_t owner) {
    size_t index = owner * ENTRIES_EACH + roll(owner) % ENTRIES_EACH;
    configASSERT(check_entry(m, index) == serials[index]);
    write_entry(m, index, roll(owner));
    check_entry(m, roll(owner) % ENTRIES);
}

void store_packet(g1gc_mutator *m, g1gc_value packet) {
    size_t size;
    configASSERT(check_run(m, packet, &size) == (uint8_t)packets);
    OK(g1gc_store(m, get(m, history), packets++ % PACKETS, packet));
}

void store_check_and_release(g1gc_heap *heap, g1gc_mutator *m) {
    for (size_t index = 0; index < ENTRIES; index++) {
        configASSERT(check_entry(m, index) == serials[index]);
    }
    configASSERT(packets >= PACKETS);
    for (uint32_t number = packets - PACKETS; number < packets; number++) {
        g1gc_value packet;
        size_t size;
        OK(g1gc_load(m, get(m, history), number % PACKETS, &packet));
        configASSERT(check_run(m, packet, &size) == (uint8_t)number);
    }
    OK(g1gc_release(heap, table));
    OK(g1gc_release(heap, history));
}
