#include "twin.h"

int main(void) {
    u8 *stack = malloc(1 << 26);
    size_t n = 0;
    for (int c; (c = get()) > 0;) stack[n++] = c;
    while (n) put(stack[--n]);
    put('\n');
}
