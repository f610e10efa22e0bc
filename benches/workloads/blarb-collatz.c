#include "twin.h"

int main(void) {
    u64 total = 0;
    for (u64 n = 1000000; n; n--)
        for (u64 x = n; x != 1; total++) x = x & 1 ? 3 * x + 1 : x >> 1;
    print_number(total);
}
