"""The names of the programs of SU 44R24, less the tools with which SU itself is maintained."""

SU_PROGRAMS = frozenset(
    """
    a2b a2i addrvl3d b2a bhedtopar cellauto cpftrend cshot1 cshot2 cshotplot ctrlstrip dt1tosu dzdv
    elamodel elaps elaray elasyn farith fcat float2ibm ftnstrip ftnunstrip gbbeam grm h2b hti2stiff
    i2a ibm2float isatty kaperture las2su lcmap linrort logisticfit lorenz lprop makevel maxdiff
    merge2 merge2v merge4 mkparfile mrafxzwt normray pause pdfhistogram prplot psbbox pscontour
    pscube pscubecontour psepsi psgraph psimage pslabel psmanager psmerge psmovie pstopdfcymk pswigb
    pswigp ramac2su randvel3d rayt2d rayt2dan rayt2dtopo recast recip regrid3 resamp rmaxdiff
    rossler scmap seg2segy segdread segyclean segyhdrmod segyhdrs segyread segyscan segywrite
    seir_epidemic setbhed sir_epidemic sird_epidemic smooth2 smooth3d smoothint2 spsplot stiff2vel
    striptotxt su2voxet su3dchart suabshw suacor suacorfrac suaddevent suaddhead suaddnoise
    suaddstatics suagc suahw suai2r sualford suamp suanalytic suascii suattributes suazimuth
    subackus subackush suband subfilt subinbigcsv subincsv subinqcsv subinxxcsv subraid subset
    succepstrum succfilt succwt sucddecon sucdpbin sucentsamp sucepstrum suchart suchw sucleave
    sucliphead suclogfft sucmp sucommand suconv sucountkey sucvs4fowler sucwt sudatumfd sudatumk2dr
    sudatumk2ds sudeghost sudgwaveform sudiff sudipdivcor sudipfilt sudivcor sudivstack sudlmo
    sudmofk sudmofkcw sudmotivz sudmotx sudmovz sudoc sudumptrace suea2df suedit sueipofi suenv
    sufarldcsv sufbpickw sufctanismod sufdmod1 sufdmod2 sufdmod2_pml sufft sufilter sufind sufind2
    suflex2d suflip sufnzero sufrac sufwatrim sufwmix sufxdecon sugabor sugain sugassmann
    sugausstaper sugazmig sugeom sugeomcsv suget sugetgthr sugethw sugetqcsv sugoupillaud
    sugoupillaudpo sugprfb sugroll suharlan suhelp suhilb suhistogram suhrot suhtmath suicepstrum
    suiclogfft suifft suilog suimp2d suimp3d suimpedance suinterp suinterpfowler suintvel suinvvxzco
    suinvzco3d sujitter suk1k2filter sukdmdcr sukdmdcs sukdmig2d sukdmig3d sukdsyn2d sukeycount
    sukeyword sukfilter sukfrac sukill suktmig2d sulcthw sulfaf sulhead sulog sulprime sultt sumath
    sumatrix sumax sumean sumedian sumigfd sumigffd sumiggbzo sumiggbzoan sumigprefd sumigpreffd
    sumigprepspi sumigpresp sumigps sumigpspi sumigpsti sumigsplit sumigtk sumigtopo2d suminphase
    sumix sumixgathers sumute sumutecsv suname sunan sunearcsv sunhmospike sunmo sunmo_a sunmocsv
    sunomstreamers sunormalize sunszonecsv sunull suocext suoldtonew suop suop2 supack1 supack2
    supad supadmissing supaste supef supermute supgc suphase suphasevel suphidecon supickamp suplane
    supofilt supolar suprod suprofcsv supscontour supscube supscubecontour supsgraph supsimage
    supsmax supsmovie supswigb supswigp suptdiff suptprod suptquo suptsum suput suputgthr supws
    suquantile suquo sur2ai suradon suramp surandhw surandspike surandstat surange surecip surecmo
    sureduce surefcon surelan surelanan suremac2d suremel2dan suresamp surescsv suresstat susehw
    susembase susemgroup sushape sushift sushiftcsv sushw susimmat suslowft suslowift susmgauss2
    susmoqcsv susort susorty suspecfk suspecfx suspeck1k2 suspike susplit sust sustack sustackup
    sustatic sustaticB sustaticrrs sustkvel sustolt sustrip susum susvdfilt suswapbytes susyncz
    susynlv susynlvcw susynlvfti susynvxz susynvxzcs sutaper sutaup sutaupnmo sutifowler sutihaledmo
    sutivel sutoolcsv sutrcount sutsq suttoz sutvband sutxtaper suunpack1 suunpack2 suutm suvcat
    suvel2df suvelan suvelan_nccs suvelan_nsel suvelan_uccs suvelan_usel suvibro suvlength
    suwaveform suweight suwellrf suwfft suwind suwindpoly suxcontour suxcor suxedit suxgraph
    suximage suxmax suxmovie suxpicker suxwigb suzero suzerophase suztot swapbhed swapbytes sxplot
    thom2hti thom2stiff transp transp3d tri2uni trimodel triray triseis tvnmoqc unglitch uni2tri
    unif2 unif2aniso unif2ti2 unisam unisam2 utmconv vel2stiff velconv velpert velpertan verhulst
    voltlotka vtlvz wkbj xcontour xepsb xepsp xgraph ximage xmovie xpicker xpsp xrects xwigb xy2z
    z2xyz zap
    """.split()  # noqa: SIM905
)
