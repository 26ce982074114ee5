"""What each header word means, in a line."""

_TABLE = """\
tracl    the trace's number along the line
tracr    the trace's number in the file
fldr     the number of the field record, which is usually one shot
tracf    the channel's number in that record
ep       the number of the shot point
cdp      the number of the midpoint gather
cdpt     the trace's number in that gather
trid     what the samples are: 1 for seismic data, 2 for a dead trace
nvs      how many repeated shots were summed into the trace
nhs      how many traces were stacked into it: the fold
duse     1 for production data, 2 for a test
offset   distance from source to receiver; negative if the receiver is behind
gelev    the receiver's elevation, scaled by scalel
selev    the ground's elevation at the source, scaled by scalel
sdepth   how deep the source lies below the ground, scaled by scalel
gdel     the datum's elevation at the receiver, scaled by scalel
sdel     the datum's elevation at the source, scaled by scalel
swdep    how deep the water is at the source, scaled by scalel
gwdep    how deep the water is at the receiver, scaled by scalel
scalel   multiplies elevations and depths; a negative value divides them
scalco   multiplies coordinates; a negative value divides them
sx       the source's x, scaled by scalco
sy       the source's y, scaled by scalco
gx       the receiver's x, scaled by scalco
gy       the receiver's y, scaled by scalco
counit   the coordinates' unit: 1 metres or feet, 2 arc seconds, 3 degrees, 4 DDDMMSS
wevel    velocity in the weathered layer
swevel   velocity below the weathered layer
sut      the source's uphole time (ms)
gut      the receiver's uphole time (ms)
sstat    the source's static (ms)
gstat    the receiver's static (ms)
tstat    the whole static that has been applied (ms)
laga     time from the end of the header to the time break (ms)
lagb     time from the time break to the shot (ms)
delrt    time from the shot to the first sample (ms)
muts     when the mute starts (ms)
mute     when the mute ends (ms)
ns       how many samples the trace has
dt       time between samples (microseconds)
gain     the recorder's kind of gain: 1 fixed, 2 binary, 3 floating point
igc      the recorder's gain constant (dB)
igi      the recorder's gain at the start (dB)
corr     2 if the trace has been correlated with the sweep, 1 if not
sfs      the sweep's first frequency (Hz)
sfe      the sweep's last frequency (Hz)
slen     how long the sweep lasts (ms)
styp     the sweep's kind: 1 linear, 2 parabolic, 3 exponential, 4 another
stas     how long the sweep fades in (ms)
stae     how long the sweep fades out (ms)
tatyp    the shape of those fades: 1 linear, 2 squared cosine, 3 another
afilf    the anti-alias filter's frequency (Hz)
afils    its slope (dB per octave)
nofilf   the notch filter's frequency (Hz)
nofils   its slope (dB per octave)
lcf      the low-cut filter's frequency (Hz)
hcf      the high-cut filter's frequency (Hz)
lcs      the low-cut filter's slope (dB per octave)
hcs      the high-cut filter's slope (dB per octave)
year     the year of recording
day      the day of that year, from 1
hour     the hour, from 0 to 23
minute   the minute
sec      the second
timbas   the clock: 1 local, 2 GMT, 3 another, 4 UTC
trwf     N, where the smallest step of a sample is 2 to the power -N volts
grnors   the receiver station at the roll switch's first position
grnofr   the receiver station of the record's first trace
grnlof   the receiver station of the record's last trace
gaps     how many stations the spread leaves out
otrav    which way the taper at the line's end overruns: 1 behind, 2 ahead
d1       step between samples, where they are not in time or dt cannot hold it
f1       the place of the first sample, likewise
d2       step between traces
f2       the place of the first trace
ungpow   undoes the power with which samples were packed
unscale  undoes the scale with which they were packed
ntr      how many traces the panel has
mark     1 for a trace that has been marked
shortpad not used
cdpx     the midpoint's x in SEG-Y, scaled by scalco; it shares the bytes of d1
cdpy     the midpoint's y in SEG-Y, scaled by scalco; it shares the bytes of f1
iline    the inline's number in SEG-Y; it shares the bytes of d2
xline    the crossline's number in SEG-Y; it shares the bytes of f2"""

MEANINGS = dict(line.split(maxsplit=1) for line in _TABLE.splitlines())
