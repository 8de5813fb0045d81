#include "server/forecast.h"

mobc_air_forecast mobc_air_forecast_begin(const mobc_downlink *link, uint64_t stamp)
{
    return (mobc_air_forecast){.link = link,
                               .starts_at = link->now,
                               .size = link->packer ? link->packer->packing.air_size : 0,
                               .overhead = mobc_downlink_overhead(link, stamp)};
}

/* The size of the frame being filled, with one more message packed into it. */
static uint64_t size_with_part(const mobc_air_forecast *forecast, uint64_t size)
{
    uint64_t body_size = size - mobc_min(size, forecast->overhead);
    uint64_t before = mobc_default(forecast->size, forecast->overhead + 1);
    return before + 1 + mobc_number_size(body_size) + body_size;
}

bool mobc_air_forecast_fits(const mobc_air_forecast *forecast, uint64_t size)
{
    return forecast->link->packer && size_with_part(forecast, size) <= forecast->link->mtu;
}

void mobc_air_forecast_add(mobc_air_forecast *forecast, uint32_t size)
{
    if (!mobc_air_forecast_fits(forecast, size))
        mobc_air_forecast_end_frame(forecast);
    forecast->size =
        mobc_air_forecast_fits(forecast, size) ? (uint32_t)size_with_part(forecast, size) : size;
}

void mobc_air_forecast_end_frame(mobc_air_forecast *forecast)
{
    const mobc_downlink *link = forecast->link;
    if (!forecast->size)
        return;
    if (mobc_downlink_has_grid(link))
        forecast->starts_at =
            mobc_radio_next_point(link->radio, link->report_at, forecast->starts_at + 1);
    else
        forecast->starts_at += mobc_downlink_frame_us(link, forecast->size);
    forecast->size = 0;
}

void mobc_air_forecast_fill_frame(mobc_air_forecast *forecast)
{
    forecast->size = forecast->link->mtu;
    mobc_air_forecast_end_frame(forecast);
}

uint64_t mobc_air_forecast_time(const mobc_air_forecast *forecast)
{
    const mobc_radio *radio = forecast->link->radio;
    if (!mobc_downlink_has_grid(forecast->link))
        return forecast->starts_at;
    uint64_t step_us = mobc_radio_step_us(radio);
    return forecast->starts_at - (step_us - mobc_min(mobc_radio_slack_us(radio), step_us)) / 2;
}
