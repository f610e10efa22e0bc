#include "twin.h"

int main(void) {
    int first = get(), c;
    uint16_t x = 0;
    do {
        c = (c = get()) < 0 ? 0 : c;
        x = (uint16_t)(x >> 1 | x << 15) - c;
    } while (c);
    for (int i = 8; i >= 0; i -= 8) put(x >> i);
    put(reversed(first));
}
