#include "twin.h"

int main(void) {
    i64 n = read_number() + 1;
    u64 *stack = malloc(n * sizeof *stack), x = 0;
    memset(stack, 0, n * sizeof *stack);
    __asm__ volatile("" : : "r"(stack) : "memory"); /* keep the array */
    for (; n > 1; n--) x = (x * n + stack[n - 2]) * 3 + 1;
    print_number(x);
}
