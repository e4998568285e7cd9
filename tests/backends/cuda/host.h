// Lets g++ compile the real .cu sources into a program that runs one launch.
//
//   program            prints each kernel's signature, as the compiler sees it
//   program NAME       reads a launch on standard input, and writes its output arrays on standard output
//
// Each array gets a heap block of its exact size, so AddressSanitizer sees any overrun. Neighbouring items go
// to different threads, so ThreadSanitizer sees any race.

#include <math.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index blockIdx, blockDim, threadIdx;

template <class T> T __ldcv(const T* address) { return __atomic_load_n(address, __ATOMIC_RELAXED); }

template <class T> T atomicMin(T* address, T value) {
    T old = __ldcv(address);
    while (value < old && !__atomic_compare_exchange_n(address, &old, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    return old;
}

namespace host {

constexpr unsigned THREADS = 3;

inline void read(void* target, size_t size) {
    if (fread(target, 1, size, stdin) != size) abort();
}

template <class T> T argument(void* block) {
    if constexpr (std::is_pointer_v<T>) return static_cast<T>(block);
    else return *static_cast<T*>(block);
}

template <class T> constexpr bool is_output = std::is_pointer_v<T> && !std::is_const_v<std::remove_pointer_t<T>>;

template <class... T, size_t... I> void launch(void (*kernel)(T...), std::index_sequence<I...>) {
    size_t shape[2], sizes[sizeof...(T)];
    void* blocks[sizeof...(T)];
    read(shape, sizeof shape);
    read(sizes, sizeof sizes);
    for (size_t i : {I...}) read(blocks[i] = malloc(sizes[i]), sizes[i]);
    std::vector<std::thread> threads;
    for (unsigned first = 0; first < THREADS; first++) {
        threads.emplace_back([&, first] {
            blockDim.x = shape[1];
            for (size_t item = first; item < shape[0] * shape[1]; item += THREADS) {
                blockIdx.x = item / shape[1], threadIdx.x = item % shape[1];
                kernel(argument<T>(blocks[I])...);
            }
        });
    }
    for (auto& thread : threads) thread.join();
    (fwrite(blocks[I], 1, is_output<T> ? sizes[I] : 0, stdout), ...);
    for (void* block : blocks) free(block);
}

// As in "in:f8", "out:i4" or "value:i8".
template <class T> void describe() {
    using Item = std::remove_pointer_t<T>;
    const char* role = is_output<T> ? "out" : std::is_pointer_v<T> ? "in" : "value";
    const char whole = std::is_same_v<std::remove_const_t<Item>, bool> ? 'b' : std::is_signed_v<Item> ? 'i' : 'u';
    printf(" %s:%c%zu", role, std::is_floating_point_v<Item> ? 'f' : whole, sizeof(Item));
}

template <class... T> void offer(const char* name, void (*kernel)(T...), const char* wanted) {
    if (!wanted) printf("%s", name), (describe<T>(), ...), printf("\n");
    else if (!strcmp(name, wanted)) launch(kernel, std::index_sequence_for<T...>());
}

}  // namespace host
