/* How a program on the simulated AVR reaches the simulator: through the data addresses of the
 * ATmega2560's three general-purpose registers. */
#ifndef TESTS_AVR_PORTS_H
#define TESTS_AVR_PORTS_H

#define PORT_STREAMS 0x3e /* takes a character of the transcript; gives a byte of the recording */
#define PORT_ADDRESS 0x4a /* takes a byte of an address in the storage, the highest first */
#define PORT_DATA 0x4b    /* reads or writes the storage there, and steps on */

#define STORAGE_SIZE 0x80000ul

#endif
