#include "twin.h"

int main(void) {
    int first = get(), c;
    uint32_t x = 5381;
    do {
        c = (c = get()) < 0 ? 0 : c;
        x = (x << 5) + x + c;
    } while (c);
    for (int i = 24; i >= 0; i -= 8) put(x >> i);
    put(reversed(first));
}
