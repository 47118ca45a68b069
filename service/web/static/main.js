import { setUpKeyButton } from "./api/key.js";
import { setUpBasinTab } from "./basin/tab.js";
import { setUpEnsembleTab } from "./ensemble/tab.js";
import { setUpModelLoading } from "./model/loading.js";
import { setUpOutlookTab } from "./outlook/tab.js";
import { setUpReading } from "./record/reading.js";
import { watchSources } from "./record/sources.js";
import { setUpRecordTab } from "./record/tab.js";
import { setUpStudyTab } from "./study/tab.js";
import { setUpTabs } from "./ui/tabs.js";

setUpTabs();
setUpKeyButton();
watchSources(setUpReading(), setUpModelLoading());
setUpRecordTab();
setUpOutlookTab();
setUpEnsembleTab();
setUpBasinTab();
setUpStudyTab();
