/* The serial lines of base/host.h. */
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "base/array.h"
#include "host/stream.h"

static speed_t code_of(unsigned speed)
{
    static const struct {
        unsigned speed;
        speed_t code;
    } codes[] = {{9600, B9600},   {19200, B19200},   {38400, B38400},
                 {57600, B57600}, {115200, B115200}, {230400, B230400}};

    for (size_t i = 0; i < LENGTH_OF(codes); i++) {
        if (codes[i].speed == speed)
            return codes[i].code;
    }
    return B0;
}

/* DTR stays up when we close or crash, since a terminal may take its drop for a hang-up. */
static bool set_up(int descriptor, speed_t code)
{
    struct termios line;

    if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 || tcgetattr(descriptor, &line) != 0)
        return false;
    cfmakeraw(&line);
    line.c_iflag &= ~(tcflag_t)IXOFF;
    line.c_cflag &= ~(tcflag_t)(HUPCL | CSTOPB | CRTSCTS);
    line.c_cflag |= CLOCAL | CREAD;
    return cfsetspeed(&line, code) == 0 && tcsetattr(descriptor, TCSANOW, &line) == 0 &&
           tcflush(descriptor, TCIOFLUSH) == 0;
}

int host_stream_open_serial(struct host_stream **stream, const char *device, unsigned speed)
{
    if (code_of(speed) == B0)
        return EINVAL;

    int descriptor = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (descriptor < 0)
        return errno;
    if (!set_up(descriptor, code_of(speed))) {
        int error = errno == EWOULDBLOCK ? EBUSY : errno;

        close(descriptor);
        return error;
    }
    *stream = stream_of_serial_line(descriptor);
    return *stream ? 0 : ENOMEM;
}
