#include "twin.h"

int main(void) {
    int first = get(), c;
    u8 x = 0;
    do {
        c = (c = get()) < 0 ? 0 : c;
        x = (u8)(x + 3) > c ? x + 3 : c;
    } while (c);
    for (int i = 0; i >= 0; i -= 8) put(x >> i);
    put(reversed(first));
}
