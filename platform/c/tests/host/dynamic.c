// Types that are objects.

#include "test.h"

#define DATUM(KIND, member, number) (&(g1gc_datum){G1GC_KIND_##KIND, {.member = (number)}})

static g1gc_contents field(g1gc_mutator *m, g1gc_value instance, size_t index, g1gc_kind kind) {
    g1gc_datum datum;
    OK(g1gc_instance_get(m, instance, index, false, &datum));
    CHECK(datum.kind == kind);
    return datum.as;
}

static void a_struct_keeps_every_kind(void) {
    static const uint8_t kinds[] = {G1GC_KIND_I8,  G1GC_KIND_I16, G1GC_KIND_I32,  G1GC_KIND_I64,
                                    G1GC_KIND_F32, G1GC_KIND_F64, G1GC_KIND_VALUE};
    fixture f = open_heap("-XX:+StressGC");
    g1gc_value type, it;
    OK(g1gc_struct_type_new(f.m, kinds, sizeof kinds, g1gc_from_int(3), &type));
    GIVES(BAD_ARGUMENT, g1gc_instance_new(f.m, type, 1, &it));
    OK(g1gc_instance_new(f.m, type, 0, &it));
    g1gc_root root = root_of(f.m, it);
    g1gc_value other = new_pair(f.m, 9);
    it = get(f.m, root);
    for (size_t index = 0; index < 3; index++) {
        OK(g1gc_instance_set(f.m, it, index, DATUM(I32, i32, -2)));
    }
    OK(g1gc_instance_set(f.m, it, 3, DATUM(I64, i64, INT64_MIN + 1)));
    OK(g1gc_instance_set(f.m, it, 4, DATUM(F32, f32, 1.5f)));
    OK(g1gc_instance_set(f.m, it, 5, DATUM(F64, f64, 1e300)));
    OK(g1gc_instance_set(f.m, it, 6, DATUM(VALUE, value, other)));
    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));

    it = get(f.m, root);
    g1gc_datum datum;
    OK(g1gc_instance_get(f.m, it, 0, true, &datum));
    CHECK(datum.as.i32 == -2 && field(f.m, it, 0, G1GC_KIND_I32).i32 == 254);
    CHECK(field(f.m, it, 1, G1GC_KIND_I32).i32 == 65534);
    CHECK(field(f.m, it, 2, G1GC_KIND_I32).i32 == -2);
    CHECK(field(f.m, it, 3, G1GC_KIND_I64).i64 == INT64_MIN + 1);
    CHECK(field(f.m, it, 4, G1GC_KIND_F32).f32 == 1.5f);
    CHECK(field(f.m, it, 5, G1GC_KIND_F64).f64 == 1e300);
    CHECK(*number_of(f.m, field(f.m, it, 6, G1GC_KIND_VALUE).value) == 9);

    g1gc_dynamic_info info;
    uint8_t kind;
    OK(g1gc_instance_type(f.m, it, &type));
    OK(g1gc_dynamic_type_info(f.m, type, &info));
    CHECK(!info.is_array && info.fields == sizeof kinds && info.tag == g1gc_from_int(3));
    OK(g1gc_dynamic_type_set_tag(f.m, type, it));
    OK(g1gc_dynamic_type_info(f.m, type, &info));
    OK(g1gc_dynamic_type_kind(f.m, type, 5, &kind));
    CHECK(info.tag == it && kind == G1GC_KIND_F64);

    GIVES(NO_SUCH_FIELD, g1gc_dynamic_type_kind(f.m, type, 7, &kind));
    GIVES(NO_SUCH_FIELD, g1gc_instance_get(f.m, it, 7, false, &datum));
    GIVES(WRONG_KIND, g1gc_instance_set(f.m, it, 6, DATUM(I32, i32, 4)));
    GIVES(BAD_ARGUMENT, g1gc_instance_set(f.m, it, 0, DATUM(I8, i32, 4)));
    GIVES(NULL, g1gc_instance_set(f.m, it, 0, NULL));
    GIVES(WRONG_TYPE, g1gc_instance_get(f.m, type, 0, false, &datum));
    GIVES(WRONG_TYPE, g1gc_load(f.m, it, 0, &other));
    GIVES(BAD_ARGUMENT, g1gc_struct_type_new(f.m, (uint8_t[]){7}, 1, NULL, &type));
    GIVES(NULL, g1gc_struct_type_new(f.m, NULL, 1, NULL, &type));
    OK(g1gc_release(f.heap, root));
    close_heap(f);
}

static void arrays_fill_and_copy(void) {
    fixture f = open_heap(NULL);
    g1gc_value type, halves, values;
    size_t length;
    OK(g1gc_array_type_new(f.m, G1GC_KIND_I16, NULL, &type));
    OK(g1gc_instance_new(f.m, type, 9, &halves));
    g1gc_root root = root_of(f.m, halves);
    OK(g1gc_array_type_new(f.m, G1GC_KIND_VALUE, NULL, &type));
    OK(g1gc_instance_new(f.m, type, 9, &values));
    halves = get(f.m, root);
    OK(g1gc_instance_length(f.m, halves, &length));
    OK(g1gc_instance_fill(f.m, halves, 1, 2, DATUM(I32, i32, 7)));
    OK(g1gc_instance_copy(f.m, halves, 2, halves, 0, 4));
    for (size_t index = 0; index < 9; index++) {
        CHECK(field(f.m, halves, index, G1GC_KIND_I32).i32 == "070770000"[index] - '0');
    }
    g1gc_span bytes;
    OK(g1gc_instance_bytes(f.m, halves, &bytes));
    CHECK(bytes.size == 18 && ((uint16_t *)bytes.start)[3] == 7);
    GIVES(WRONG_KIND, g1gc_instance_bytes(f.m, values, &bytes));
    OK(g1gc_instance_type(f.m, halves, &type));
    OK(g1gc_dynamic_type_set_name(f.m, type, "halves"));
    GIVES(NOT_UTF8, g1gc_dynamic_type_set_name(f.m, type, "\xff"));
    OK(g1gc_instance_fill(f.m, values, 0, length, DATUM(VALUE, value, halves)));
    CHECK(field(f.m, values, 8, G1GC_KIND_VALUE).value == halves);
    GIVES(WRONG_KIND, g1gc_instance_copy(f.m, values, 0, halves, 0, 1));
    GIVES(NO_SUCH_FIELD, g1gc_instance_copy(f.m, halves, 0, halves, 1, SIZE_MAX));
    GIVES(BAD_ARGUMENT, g1gc_array_type_new(f.m, 7, NULL, &type));
    OK(g1gc_release(f.heap, root));
    close_heap(f);
}

// Far more than g1gc_define_type has room for, or the heap.
static void types_are_collected(void) {
    fixture f = open_heap(NULL);
    for (int count = 0; count < 20000; count++) {
        g1gc_value type, instance;
        OK(g1gc_struct_type_new(f.m, NULL, 0, NULL, &type));
        OK(g1gc_instance_new(f.m, type, 0, &instance));
    }
    close_heap(f);
}

void test_dynamic(void) {
    a_struct_keeps_every_kind();
    arrays_fill_and_copy();
    types_are_collected();
}
