#include "twin.h"

int main(void) {
    int first = get(), c;
    uint32_t x = 1;
    do {
        c = (c = get()) < 0 ? 0 : c;
        x ^= c, x ^= x << 13, x ^= x >> 17, x ^= x << 5;
    } while (c);
    for (int i = 24; i >= 0; i -= 8) put(x >> i);
    put(reversed(first));
}
