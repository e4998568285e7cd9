// Lets g++ compile the real CUDA sources into a program that runs their launches.
//
//   program            prints each kernel's signature, as the compiler sees it
//   program serve      reads launches on standard input, and writes their output arrays on standard output
//
// Each array gets a heap block of its exact size, so AddressSanitizer sees any overrun. Neighbouring items go
// to different threads, so ThreadSanitizer sees any race. Only light headers are used, as builds are many.

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <type_traits>
#include <utility>

#define __global__
#define __device__

#define MATHS(name) double name(double) noexcept; float name##f(float) noexcept;
#define MATHS2(name) double name(double, double) noexcept; float name##f(float, float) noexcept;
extern "C" {
MATHS(sqrt) MATHS(cbrt) MATHS(fabs) MATHS(floor) MATHS(ceil) MATHS(rint) MATHS(round) MATHS(trunc) MATHS(exp)
MATHS(log) MATHS(log2) MATHS(log1p) MATHS(sin) MATHS(cos) MATHS(tan) MATHS(tanh) MATHS(asin) MATHS(acos) MATHS(atan)
MATHS2(atan2) MATHS2(pow) MATHS2(fmin) MATHS2(fmax) MATHS2(fmod) MATHS2(hypot) MATHS2(copysign)
}
template <class T> bool isnan(T value) { return __builtin_isnan(value); }
template <class T> bool isinf(T value) { return __builtin_isinf(value); }
template <class T> bool isfinite(T value) { return __builtin_isfinite(value); }

struct Index { unsigned x; };
static thread_local Index blockIdx, blockDim, threadIdx;

template <class To, class From> To with_bits_of(From value) { To copy; memcpy(&copy, &value, sizeof copy); return copy; }
inline int __float_as_int(float value) { return with_bits_of<int>(value); }
inline float __int_as_float(int bits) { return with_bits_of<float>(bits); }
inline long long __double_as_longlong(double value) { return with_bits_of<long long>(value); }
inline double __longlong_as_double(long long bits) { return with_bits_of<double>(bits); }
// CUDA never fuses these products with a sum.
inline float __fmul_rn(float a, float b) { const volatile float product = a * b; return product; }
inline double __dmul_rn(double a, double b) { const volatile double product = a * b; return product; }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline int __ffsll(long long word) { return __builtin_ffsll(word); }

template <class T> T __ldcv(const T* address) { return __atomic_load_n(address, __ATOMIC_RELAXED); }
template <class T> T atomicAdd(T* address, T value) { return __atomic_fetch_add(address, value, __ATOMIC_RELAXED); }
template <class T> T atomicOr(T* address, T value) { return __atomic_fetch_or(address, value, __ATOMIC_RELAXED); }

template <class T> T atomicMin(T* address, T value) {
    T old = __ldcv(address);
    while (value < old && !__atomic_compare_exchange_n(address, &old, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    return old;
}

template <class T> T atomicMax(T* address, T value) {
    T old = __ldcv(address);
    while (value > old && !__atomic_compare_exchange_n(address, &old, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    return old;
}

namespace host {

constexpr size_t THREADS = 3, MOST_ARGUMENTS = 512;

static size_t shape[2], sizes[MOST_ARGUMENTS];
static void* blocks[MOST_ARGUMENTS];
static void (*run_item)();

inline void read(void* target, size_t size) {
    if (fread(target, 1, size, stdin) != size) abort();
}

inline void* run_thread(void* first) {
    blockDim.x = shape[1];
    for (size_t item = (size_t)first; item < shape[0] * shape[1]; item += THREADS) {
        blockIdx.x = item / shape[1], threadIdx.x = item % shape[1];
        run_item();
    }
    return nullptr;
}

// A role is as in "in:f8", "out:i4" or "value:i8".
struct Role { const char* use; char kind; size_t size; };

inline void launch(const Role* roles, size_t count) {
    read(shape, sizeof shape);
    read(sizes, count * sizeof *sizes);
    for (size_t i = 0; i < count; i++) read(blocks[i] = malloc(sizes[i]), sizes[i]);
    pthread_t threads[THREADS];
    for (size_t first = 0; first < THREADS; first++) pthread_create(threads + first, nullptr, run_thread, (void*)first);
    for (pthread_t thread : threads) pthread_join(thread, nullptr);
    for (size_t i = 0; i < count; i++) fwrite(blocks[i], 1, strcmp(roles[i].use, "out") ? 0 : sizes[i], stdout);
    for (size_t i = 0; i < count; i++) free(blocks[i]);
    putchar('.'), fflush(stdout);
}

template <class T> constexpr Role role_of() {
    using Item = std::remove_pointer_t<T>;
    const char kind = std::is_floating_point_v<Item> ? 'f' : std::is_same_v<const Item, const bool> ? 'b' : std::is_signed_v<Item> ? 'i' : 'u';
    return {!std::is_pointer_v<T> ? "value" : std::is_const_v<Item> ? "in" : "out", kind, sizeof(Item)};
}

template <class T> T argument(void* block) {
    if constexpr (std::is_pointer_v<T>) return static_cast<T>(block);
    else return *static_cast<T*>(block);
}

template <class... T, size_t... I> void call(void (*kernel)(T...), std::index_sequence<I...>) {
    kernel(argument<T>(blocks[I])...);
}

template <class... T> void offer(const char* name, void (*kernel)(T...), const char* wanted) {
    static constexpr Role roles[] = {role_of<T>()...};
    static void (*chosen)(T...);
    if (!wanted) {
        printf("%s", name);
        for (const Role& role : roles) printf(" %s:%c%zu", role.use, role.kind, role.size);
        printf("\n");
    } else if (!strcmp(name, wanted)) {
        chosen = kernel, run_item = [] { call(chosen, std::index_sequence_for<T...>()); };
        launch(roles, sizeof...(T));
    }
}

// A launch begins with its kernel's name, in 64 bytes.
inline void serve(void (*offer_all)(const char*), bool launches) {
    if (!launches) return offer_all(nullptr);
    for (char name[64]; fread(name, 1, sizeof name, stdin);) offer_all(name);
}

}  // namespace host
