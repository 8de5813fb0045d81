#include "trace/dates.h"

static const char *const month_names[] = {"jan january", "feb february", "mar march",
                                          "apr april",   "may",          "jun june",
                                          "jul july",    "aug august",   "sep sept september",
                                          "oct october", "nov november", "dec december"};
static const char weekday_names[] = "mon tue wed thu fri sat sun monday tuesday wednesday thursday "
                                    "friday saturday sunday";

/* One of a date's three parts. A month's name has no digits. */
typedef struct {
    int value, digits;
} date_part;

static date_part take_number(text_span *text, int most_digits)
{
    date_part part = {0, 0};
    for (; part.digits < most_digits && !span_empty(*text) && is_digit(*text->at); part.digits++)
        part.value = part.value * 10 + (*text->at++ - '0');
    return part;
}

static text_span take_letters(text_span *text)
{
    const char *start = text->at;
    while (!span_empty(*text) && is_letter(*text->at))
        text->at++;
    return (text_span){start, text->at};
}

static bool take_any(text_span *text, const char *marks)
{
    const char *start = text->at;
    while (!span_empty(*text) && *text->at && strchr(marks, *text->at))
        text->at++;
    return text->at > start;
}

static bool take_part(text_span *text, date_part *part)
{
    *part = take_number(text, 4);
    if (part->digits > 0)
        return true;
    text_span word = take_letters(text);
    for (int month = 0; month < 12; month++)
        if (span_among(word, month_names[month]))
            part->value = month + 1;
    return part->value > 0;
}

static bool days_since_1970(date_part year, date_part month, date_part day, int64_t *days)
{
    static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    int y = year.value, m = month.value;
    if (year.digits == 2)
        y += y < 69 ? 2000 : 1900;
    bool leap = y % 4 == 0 && (y % 100 != 0 || y % 400 == 0);
    if (y < 1000 || m < 1 || m > 12 || day.digits == 0 || day.value < 1 ||
        day.value > before[m] - before[m - 1] + (leap && m == 2))
        return false;
    int leap_days = (y - 1) / 4 - (y - 1) / 100 + (y - 1) / 400 - 477 + (leap && m > 2);
    *days = (y - 1970) * 365 + leap_days + before[m - 1] + day.value - 1;
    return true;
}

static bool take_date(text_span *text, date_order order, int64_t *days)
{
    date_part a, b, c;
    if (!take_part(text, &a))
        return false;
    bool dotted = !span_empty(*text) && *text->at == '.';
    if (!take_any(text, "-/. ") || !take_part(text, &b) || !take_any(text, "-/., ") ||
        !take_part(text, &c))
        return false;
    if (a.digits == 4)
        return days_since_1970(a, b, c, days);
    if (a.digits == 0)
        order = DATE_MONTH_FIRST;
    else if (b.digits == 0 || (dotted && order == DATE_ORDER_UNKNOWN))
        order = DATE_DAY_FIRST;
    return order == DATE_DAY_FIRST ? days_since_1970(c, b, a, days)
                                   : order == DATE_MONTH_FIRST && days_since_1970(c, a, b, days);
}

static int64_t take_fraction(text_span *text)
{
    int64_t tenths = 0; /* of a microsecond, to round */
    if (span_take(text, ".") || span_take(text, ","))
        for (int64_t unit = MICROS_PER_SECOND; !span_empty(*text) && is_digit(*text->at);
             unit /= 10)
            tenths += unit * (*text->at++ - '0');
    return (tenths + 5) / 10;
}

static bool parse_zone(text_span text, int *minutes_east)
{
    text = span_trim(text);
    text_span name = take_letters(&text);
    if (!span_empty(name) && !span_among(name, "z utc gmt"))
        return false;
    *minutes_east = 0;
    if (span_empty(text))
        return true;
    bool west = span_take(&text, "-");
    if (!west && !span_take(&text, "+"))
        return false;
    date_part hours = take_number(&text, 2);
    span_take(&text, ":");
    date_part minutes = take_number(&text, 2);
    *minutes_east = (west ? -1 : 1) * (hours.value * 60 + minutes.value);
    return hours.digits > 0 && hours.value < 24 && minutes.value < 60 && span_empty(text);
}

bool date_parse_clock(text_span text, int64_t *micros)
{
    date_part hour = take_number(&text, 2), second = {0, 2};
    if (hour.digits == 0 || !span_take(&text, ":"))
        return false;
    date_part minute = take_number(&text, 2);
    int64_t fraction = 0;
    if (span_take(&text, ":")) {
        second = take_number(&text, 2);
        fraction = take_fraction(&text);
    }
    text_span rest = span_trim(text), half = take_letters(&rest);
    if (span_among(half, "am pm") && hour.value <= 12) {
        hour.value = hour.value % 12 + (span_among(half, "pm") ? 12 : 0);
        text = rest;
    }
    int east;
    if (hour.value > 24 || minute.digits != 2 || minute.value > 59 || second.digits != 2 ||
        second.value > 60 || !parse_zone(text, &east))
        return false;
    int seconds = (hour.value * 60 + minute.value - east) * 60 + second.value;
    *micros = seconds * MICROS_PER_SECOND + fraction;
    return true;
}

/* HH[MM[SS[[.]fraction]]] [zone] */
static bool parse_clock_digits(text_span text, int hour_digits, int64_t *micros)
{
    date_part hour = take_number(&text, hour_digits), minute = take_number(&text, 2);
    date_part second = take_number(&text, 2), millis = take_number(&text, 3);
    int64_t fraction = millis.digits ? millis.value * INT64_C(1000) : take_fraction(&text);
    int east;
    if (hour.digits != hour_digits || minute.digits == 1 || second.digits == 1 ||
        millis.digits % 3 != 0 || hour.value > 23 || minute.value > 59 || second.value > 60 ||
        (fraction && !second.digits) || !parse_zone(text, &east))
        return false;
    *micros = ((hour.value * 60 + minute.value - east) * 60 + second.value) * MICROS_PER_SECOND +
              fraction;
    return true;
}

static size_t leading_digits(text_span text)
{
    size_t count = 0;
    while (count < span_length(text) && is_digit(text.at[count]))
        count++;
    return count;
}

bool date_parse_compact_clock(text_span text, int64_t *micros)
{
    size_t digits = leading_digits(text);
    return (digits == 5 || digits == 6) && parse_clock_digits(text, (int)digits - 4, micros);
}

/* The years are few, so that other numbers seldom pass for dates. */
static bool parse_compact(text_span text, int64_t *micros)
{
    size_t digits = leading_digits(text);
    if (digits < 8)
        return false;
    date_part year = take_number(&text, 4), month = take_number(&text, 2);
    date_part day = take_number(&text, 2);
    int64_t days, clock = 0;
    if (year.value < 1970 || year.value > 2099 || !days_since_1970(year, month, day, &days))
        return false;
    take_any(&text, "Tt_-: ");
    if (!span_empty(text) && !date_parse_clock(text, &clock) &&
        !parse_clock_digits(text, 2, &clock))
        return false;
    *micros = days * MICROS_PER_DAY + clock;
    return true;
}

bool date_is_compact(text_span text)
{
    int64_t micros;
    return parse_compact(text, &micros);
}

/* Jan 31 23:59:59 [zone] 2024, as C's asctime and the date command write it. */
static bool parse_year_last(text_span text, int64_t *micros)
{
    date_part month, day, year;
    int64_t days, clock;
    if (span_length(text) < 5 || text.end[-5] != ' ' || !take_part(&text, &month) || month.digits ||
        !take_any(&text, " ") || !take_part(&text, &day) || span_length(text) < 5)
        return false;
    text_span last = {text.end - 4, text.end};
    year = take_number(&last, 4);
    if (year.digits != 4 || !days_since_1970(year, month, day, &days) ||
        !date_parse_clock(span_trim((text_span){text.at, text.end - 4}), &clock))
        return false;
    *micros = days * MICROS_PER_DAY + clock;
    return true;
}

bool date_parse(text_span text, date_order order, int64_t *micros)
{
    if (span_take(&text, "[")) /* as a web log has it */
        text = span_before(text, ']');
    text_span rest = text;
    if (span_among(take_letters(&rest), weekday_names) && take_any(&rest, ", "))
        text = rest;
    if (parse_compact(text, micros) || parse_year_last(text, micros))
        return true;
    int64_t days, clock = 0;
    if (!take_date(&text, order, &days))
        return false;
    if (!span_empty(text) && !(take_any(&text, "Tt:, ") && date_parse_clock(text, &clock)))
        return false;
    *micros = days * MICROS_PER_DAY + clock;
    return true;
}
