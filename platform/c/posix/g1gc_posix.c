#define _POSIX_C_SOURCE 200809L
#define _DARWIN_C_SOURCE

#include "g1gc_posix.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

enum { NS_PER_SECOND = 1000000000, YIELDS_BEFORE_SLEEPING = 1000, NAP_NS = 50000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_cond_t signals[G1GC_CHANNEL_WORK + 1];

static uint64_t now(void *context) {
    (void)context;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * NS_PER_SECOND + (uint64_t)time.tv_nsec;
}

// By default a timed wait follows the time of day, which can be set back.
static void make_signals(void) {
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
#ifndef __APPLE__
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
#endif
    for (size_t index = 0; index < sizeof signals / sizeof *signals; index++) {
        pthread_cond_init(&signals[index], &steady);
    }
    pthread_condattr_destroy(&steady);
}

static pthread_cond_t *signal_of(g1gc_channel channel) {
    pthread_once(&once, make_signals);
    return &signals[channel];
}

static struct timespec time_of(uint64_t ns) {
    return (struct timespec){(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND)};
}

static void wait_at_most(pthread_cond_t *signal, uint64_t ns) {
#ifdef __APPLE__
    struct timespec length = time_of(ns);
    pthread_cond_timedwait_relative_np(signal, &lock, &length);
#else
    struct timespec end = time_of(now(NULL) + ns);
    pthread_cond_timedwait(signal, &lock, &end);
#endif
}

static size_t thread(void *context) {
    (void)context;
    static _Thread_local char mark;
    return (size_t)&mark;
}

static void wait_on(void *context, g1gc_channel channel, uint64_t timeout_ns, g1gc_ready ready,
                    const void *condition) {
    (void)context;
    // A wake takes the lock too, so none can fall between the test and the sleep.
    pthread_mutex_lock(&lock);
    if (!ready(condition)) {
        if (timeout_ns > INT64_MAX) {
            pthread_cond_wait(signal_of(channel), &lock);
        } else {
            wait_at_most(signal_of(channel), timeout_ns);
        }
    }
    pthread_mutex_unlock(&lock);
}

static void wake(void *context, g1gc_channel channel) {
    (void)context;
    pthread_mutex_lock(&lock);
    pthread_cond_broadcast(signal_of(channel));
    pthread_mutex_unlock(&lock);
}

// Yielding does not help a thread of lower real-time priority, so in the end a waiter sleeps.
static void relax(void *context, uint32_t attempt) {
    (void)context;
    if (attempt < YIELDS_BEFORE_SLEEPING) {
        sched_yield();
    } else {
        nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    }
}

static void *work(void *job) {
    g1gc_worker_run(job);
    free(job);
    return NULL;
}

static bool start_worker(void *context, const g1gc_worker *worker) {
    (void)context;
    g1gc_worker *job = malloc(sizeof *job);
    if (job == NULL) {
        return false;
    }
    *job = *worker;
    pthread_t started;
    if (pthread_create(&started, NULL, work, job) != 0) {
        free(job);
        return false;
    }
    pthread_detach(started);
    return true;
}

const g1gc_port g1gc_posix_port = {
    .now = now,
    .thread = thread,
    .wait = wait_on,
    .wake = wake,
    .relax = relax,
    .start_worker = start_worker,
    .wake_latency_ns = NAP_NS,
};
