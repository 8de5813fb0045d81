/* A link over a serial line to a radio modem, with each datagram in a SLIP frame. */
#include "link.h"

#include "slip/slip.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define REOPEN_US 250000u
/* A frame grows old in the driver's queue, so none is put behind more bytes than this. */
#define MAX_QUEUED_BYTES 64

typedef struct {
    cell_link base;
    const char *path;
    speed_t speed;
    int file; /* -1 while the device is gone */
    uint64_t reopen_at_us;
    uint8_t received[4096];
    size_t received_size, decoded;
    slip_decoder decoder;
    uint8_t frame[MAX_DATAGRAM];
} serial_link;

static speed_t speed_of(uint32_t baud)
{
    static const struct {
        uint32_t baud;
        speed_t speed;
    } speeds[] = {{1200, B1200},     {2400, B2400},     {4800, B4800},     {9600, B9600},
                  {19200, B19200},   {38400, B38400},   {57600, B57600},   {115200, B115200},
                  {230400, B230400}, {460800, B460800}, {921600, B921600}, {1000000, B1000000}};
    for (size_t i = 0; i < sizeof speeds / sizeof *speeds; i++)
        if (speeds[i].baud == baud)
            return speeds[i].speed;
    die("--baud", "want a standard rate from 1200 to 1000000, such as 9600 or 115200");
}

/* Sets 8 data bits, no parity and no flow control, and has every byte passed on as it is. */
static bool make_raw(int file, speed_t speed)
{
    struct termios mode;
    if (tcgetattr(file, &mode))
        return false;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = CS8 | CREAD | CLOCAL;
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    return !cfsetispeed(&mode, speed) && !cfsetospeed(&mode, speed) &&
           !tcsetattr(file, TCSANOW, &mode);
}

/* False, with errno set, if it fails. */
static bool open_device(serial_link *serial)
{
    serial->reopen_at_us = now_us(NULL) + REOPEN_US;
    int file = open(serial->path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (file < 0)
        return false;
    if (!make_raw(file, serial->speed)) {
        int error = errno;
        close(file);
        errno = error;
        return false;
    }
    serial->file = file;
    return true;
}

static void lose_device(serial_link *serial, const char *why)
{
    fprintf(stderr, "%s: lost the serial line: %s\n", serial->path, why);
    close(serial->file);
    serial->file = -1;
    serial->reopen_at_us = now_us(NULL) + REOPEN_US;
}

static mobcache_status serial_send(cell_link *self, const datagram *out)
{
    const serial_link *serial = (serial_link *)self;
    if (serial->file < 0)
        return MOBCACHE_IO;
    int queued;
    if (!ioctl(serial->file, TIOCOUTQ, &queued) && queued > MAX_QUEUED_BYTES)
        return MOBCACHE_BUSY;
    uint8_t line[SLIP_MAX_ENCODED(MAX_DATAGRAM)];
    size_t size = slip_encode(out->bytes, out->size, line);
    if (write(serial->file, line, size) == (ssize_t)size)
        return MOBCACHE_OK;
    /* The other end has stopped reading, so what waits for it is out of date. */
    tcflush(serial->file, TCOFLUSH);
    return MOBCACHE_IO;
}

static void read_device(serial_link *serial)
{
    if (serial->file < 0) {
        if (now_us(NULL) < serial->reopen_at_us || !open_device(serial))
            return;
        fprintf(stderr, "%s: the serial line is back\n", serial->path);
    }
    ssize_t size = read(serial->file, serial->received, sizeof serial->received);
    if (size > 0) {
        serial->received_size = (size_t)size;
        serial->decoded = 0;
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        lose_device(serial, size ? strerror(errno) : "it hung up");
    }
}

/* It reads only once, so that endless noise cannot hold up the caller's loop. */
static bool serial_receive(cell_link *self, datagram *in)
{
    serial_link *serial = (serial_link *)self;
    if (serial->decoded == serial->received_size)
        read_device(serial);
    while (serial->decoded < serial->received_size) {
        in->size = slip_decode(&serial->decoder, serial->received[serial->decoded++]);
        if (in->size) {
            memcpy(in->bytes, serial->frame, in->size);
            return true;
        }
    }
    return false;
}

static void serial_plan_wait(const cell_link *self, wait_set *wait)
{
    const serial_link *serial = (const serial_link *)self;
    if (serial->decoded < serial->received_size)
        wake_at(wait, 0);
    else if (serial->file < 0)
        wake_at(wait, serial->reopen_at_us);
    else
        wake_on(wait, serial->file, POLLIN);
}

static void serial_close(cell_link *self)
{
    serial_link *serial = (serial_link *)self;
    if (serial->file >= 0)
        close(serial->file);
    free(serial);
}

cell_link *open_serial_link(const char *path, uint32_t baud)
{
    speed_t speed = speed_of(baud);
    serial_link *serial = allocate(sizeof *serial);
    serial->base = (cell_link){serial_send, serial_receive, serial_plan_wait, serial_close};
    serial->path = path;
    serial->speed = speed;
    serial->decoder = (slip_decoder){.frame = serial->frame, .capacity = sizeof serial->frame};
    if (!open_device(serial))
        die(path, errno == ENOTTY ? "not a serial device" : strerror(errno));
    return &serial->base;
}
