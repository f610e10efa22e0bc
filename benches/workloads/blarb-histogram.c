#include "twin.h"

u64 counts[256];

int main(void) {
    for (int c; (c = get()) > 0;) counts[c]++;
    print_number(counts['e']);
}
