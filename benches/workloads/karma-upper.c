#include "twin.h"

int main(void) {
    for (int c; (c = get()) > 0;) put(c ^ (c > 96) * 32);
    put('\n');
}
